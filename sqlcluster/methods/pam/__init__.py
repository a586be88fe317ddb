"""PAM, and the medoids that CLARA and CLARANS share."""
