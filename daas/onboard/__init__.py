"""The cab service: CAN, serial lines, MQTT and the real-time loop."""
