"""The multistate family: survival, detection and movement between sites or states."""
