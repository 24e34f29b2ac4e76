"""An emulated turbine rig's controller, and its MQTT client."""
