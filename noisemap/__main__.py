from noisemap.cli import main

main()
