# For teams that run Prefect work pools; `measlecast serve` needs none of this.
# Set the pool, the two paths and the schedule, then: prefect deploy --name weekly
name: measlecast

# Workers import the flow from their installed measlecast, so no code is built, pushed or pulled.
build: []
push: []
pull: []

deployments:
  - name: weekly
    description: Runs a measlecast study and keeps its history.
    entrypoint: measlecast.flows.study.run_study
    parameters:
      # Both paths are as the worker sees them, and `out` is on a disk that outlasts the job.
      study: /srv/measlecast/study.toml
      out: /srv/measlecast/history
      history: true
    schedules:
      - cron: "0 6 * * MON"
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: measlecast
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
