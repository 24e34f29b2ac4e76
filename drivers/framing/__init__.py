"""The wire formats that emulators share with drivers. They share nothing else."""
