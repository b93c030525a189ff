"""Running a study file: its inputs, its simulator, its procedure, and the files that it writes."""
