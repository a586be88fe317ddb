"""The minimum spanning forest under mutual reachability."""
