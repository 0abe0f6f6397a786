"""``python -m calibrate.cli`` is the ``jaxswaption`` command."""

from calibrate.cli import main

raise SystemExit(main())
