from clusterlasso.cli import main

raise SystemExit(main())
