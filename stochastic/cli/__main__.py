from stochastic.cli import main

main()
