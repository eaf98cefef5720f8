"""A controller beside a real site, over Modbus TCP, and an emulated site to try it on."""
