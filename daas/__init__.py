"""Onboard driver advice for trains.

The stable interfaces are the commands, the files and the MQTT messages.
Python modules are internal.
"""
