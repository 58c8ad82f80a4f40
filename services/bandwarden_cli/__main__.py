from bandwarden_cli.main import main

main()
