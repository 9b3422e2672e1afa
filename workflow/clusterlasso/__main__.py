from clusterlasso.commands.cli import main

raise SystemExit(main())
