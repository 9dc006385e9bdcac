"""Which trip and leg the train is on, when it is due, and the commands that change that."""
