"""Workers claim a task, execute it and record it: under Celery, or as local processes."""
