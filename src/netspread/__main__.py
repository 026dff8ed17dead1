import sys

from netspread.cli import main

sys.exit(main())
