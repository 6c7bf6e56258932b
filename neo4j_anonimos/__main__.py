from neo4j_anonimos.cli.app import main

if __name__ == "__main__":
    main()
