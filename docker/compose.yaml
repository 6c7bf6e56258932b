# A source, a copy for analysts, and the job between them.
#   export SOURCE_PASSWORD=... COPY_PASSWORD=... ANONIMOS_KEY=...
# Passwords need 8 characters or more, and no slash: the Neo4j image rejects one with a slash, and logs it.
# The list of erasures is kept in the folder job/, so let the image's user write there: chown -R 10001 job
#   docker compose up -d source copy     # then load your graph into the source
#   docker compose run --rm job
x-neo4j: &neo4j
  image: neo4j:5.26
  healthcheck:
    test: ["CMD-SHELL", "wget -q --spider http://localhost:7474"]
    interval: 5s
    retries: 30

x-no-reports: &no-reports
  NEO4J_dbms_usage__report_enabled: "false"
  NEO4J_client_allow__telemetry: "false"

services:
  source:
    <<: *neo4j
    environment:
      <<: *no-reports
      NEO4J_AUTH: neo4j/${SOURCE_PASSWORD:?}
    ports: ["127.0.0.1:7687:7687"]
    volumes: ["source:/data"]

  copy:
    <<: *neo4j
    environment:
      <<: *no-reports
      NEO4J_AUTH: neo4j/${COPY_PASSWORD:?}
    ports: ["127.0.0.1:7688:7687"]
    volumes: ["copy:/data"]

  job:
    build: { context: .., dockerfile: docker/Dockerfile }
    command: ["run", "/var/lib/anonimos/job.toml"]
    profiles: [job]
    environment:
      NEO4J_URI: bolt://source:7687
      NEO4J_PASSWORD: ${SOURCE_PASSWORD:?}
      ANONIMOS_TARGET_URI: bolt://copy:7687
      ANONIMOS_TARGET_PASSWORD: ${COPY_PASSWORD:?}
      ANONIMOS_KEY: ${ANONIMOS_KEY:?}
    volumes: ["./job:/var/lib/anonimos"]
    depends_on:
      source: { condition: service_healthy }
      copy: { condition: service_healthy }

volumes:
  source:
  copy:
