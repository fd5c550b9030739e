"""`python -m app.cli`, by which `alishan worker` starts a process for each queue."""

from app.cli import main

main()
