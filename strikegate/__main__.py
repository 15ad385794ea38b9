from strikegate.cli.main import main

main()
