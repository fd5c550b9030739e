"""The service, a folder for each feature, and the command line."""
