from mortality_service.cli import main

main()
