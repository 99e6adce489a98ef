"""`python -m cohortpower_app` is the `cohortpower` command."""

from cohortpower_app.cli import main

raise SystemExit(main())
