from epinetics.cli import main

main()
