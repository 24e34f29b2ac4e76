"""The capability of a turbine rig, and its MQTT driver."""
