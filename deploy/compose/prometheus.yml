global:
  scrape_interval: 15s

rule_files:
  - ../alerts.yml

scrape_configs:
  - job_name: pursuit
    # The name has an address for each replica.
    dns_sd_configs:
      - names: [replica]
        type: A
        port: 8080
