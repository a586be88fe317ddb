"""Methods that find clusters as dense regions."""
