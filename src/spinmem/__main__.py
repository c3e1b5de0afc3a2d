import sys

from spinmem.cli import main

sys.exit(main())
