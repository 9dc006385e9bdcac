"""What goes over the link to traffic control: its messages, and how versions of a journey join."""
