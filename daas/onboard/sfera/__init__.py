"""The link to traffic control: SFERA over MQTT, for a train that works out its own advice."""
