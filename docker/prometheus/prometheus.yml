global:
  scrape_interval: 2s
  evaluation_interval: 2s

rule_files: [alerts.yml]

# The rules expect one job for each gateway or group, with a name that starts with strikegate.
scrape_configs:
  - job_name: strikegate
    static_configs:
      - targets: ["gateway:9880"]

  # Found by name, so that they are not missed when the profile is off.
  - job_name: strikegate-group
    dns_sd_configs:
      - names: [member-a, member-b]
        type: A
        port: 9880
        refresh_interval: 5s
