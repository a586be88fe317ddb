"""WaveCluster."""
