from symdispatch.cli import main

main()
