"""The part of a report that a lab hands to the customer whose inverter it tested."""
