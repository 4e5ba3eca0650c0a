from railcore.cli import main

main()
