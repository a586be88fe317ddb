"""What STING, CLIQUE and WaveCluster share."""
