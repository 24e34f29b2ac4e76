"""How instruments are reached: VISA, Modbus and MQTT, with retries and a transcript."""
