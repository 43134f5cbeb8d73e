"""One module a job. Each has ``run(job)``, and sees only the settings in its stamp."""
