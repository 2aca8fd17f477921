from fishnb.cli import main

raise SystemExit(main())
