# A spare member has no stream or partition series, so it can raise only the alerts about members.
groups:
  - name: lisa-alerts
    rules:
      - alert: LisaServiceDown
        expr: absent(up{job="lisa-alerts"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No member of the service answers, so nothing is being searched.
          action: Read the last log lines and start a member. Packets wait in Kafka meanwhile.

      - alert: LisaMemberDown
        expr: up{job="lisa-alerts"} == 0 and on (job) up{job="lisa-alerts"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Member {{ $labels.instance }} does not answer.
          action: The others take its streams. Read its log and restart it, to have a spare again.

      - alert: LisaMemberNotReady
        expr: lisa_alerts_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Member {{ $labels.instance }} runs, but is not ready.
          action: Its /readyz names the cause. `lisa-alerts check` tries the broker, topics and credentials.

      - alert: LisaDeliveryFailing
        expr: sum by (topic) (increase(lisa_alerts_delivery_failures_total[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Publishing to {{ $labels.topic }} has failed.
          action: The log has the broker's error. Check the topic's replicas, ACLs and size limit.

      # Ground contact lasts 8 hours a day, so 16 silent hours are normal.
      - alert: LisaDataStale
        expr: min by (stream) (lisa_alerts_data_age_seconds) > 18 * 3600
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Stream {{ $labels.stream }} has had no packet for over 18 hours.
          action: Unless packets are being rejected or lag, ask the ground segment about the last contact.

      # A stream's series vanish with its member, and LisaDataStale cannot fire without them.
      - alert: LisaStreamUnserved
        expr: |
          max by (stream) (max_over_time(lisa_alerts_data_age_seconds[1d]))
            unless on (stream) lisa_alerts_data_age_seconds
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No member serves stream {{ $labels.stream }} any more.
          action: Look for a failed recovery in the logs. Silence this for a stream that was retired.

      # Searches outrun even the backlog of a contact, so the queue empties many times in 15 minutes.
      - alert: LisaConsumerLagging
        expr: max by (partition) (lisa_alerts_consumer_lag_messages) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Partition {{ $labels.partition }} has not been caught up for 15 minutes.
          action: Compare the time per stage with its past. Add CPU, or members if one has several partitions.

      # A member may reject a message before its first scrape, where `increase` would not see it.
      - alert: LisaPacketsRejected
        expr: |
          sum by (reason) (
            lisa_alerts_rejected_total > 0
              unless lisa_alerts_rejected_total == lisa_alerts_rejected_total offset 1h
          )
        labels: {severity: warning}
        annotations:
          summary: Messages were rejected in the past hour ({{ $labels.reason }}).
          action: The rejected topic has each one, with the cause in its headers. Mend the producer and resend.

      # Planned gaps in the data last about 7 hours.
      - alert: LisaSearchImpaired
        expr: sum by (stream) (lisa_alerts_stream_state{state=~"WAITING|DEGRADED"}) > 0
        for: 8h
        labels: {severity: warning}
        annotations:
          summary: Stream {{ $labels.stream }} has not been searched in full for 8 hours.
          action: The status page and the heartbeat name the cause. Report missing data to the ground segment.

      # The other searches go on, but each finds sources that the rest cannot.
      - alert: LisaSearchFailed
        expr: max by (stream, search) (lisa_alerts_search_state{state="FAILED"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.search }} search of stream {{ $labels.stream }} has failed.
          action: The status page names the error, and the log has its trace. If bad data causes it, veto that.

      # With two expected, chance gives ten or more in one month of 20,000.
      - alert: LisaTooManyWeakEvents
        expr: max by (stream) (lisa_alerts_weak_events > 3 + 3 * lisa_alerts_expected_weak_events)
        labels: {severity: warning}
        annotations:
          summary: Stream {{ $labels.stream }} has far more weak events than its calibration predicts.
          action: Its false-alarm rates are too low. Calibrate on its own data with `lisa-replay false-alarms --file`.

      # Likewise for a recovery.
      - alert: LisaStateRebuilt
        expr: |
          lisa_alerts_recoveries_total{outcome="rebuilt"} > 0
            unless lisa_alerts_recoveries_total == lisa_alerts_recoveries_total offset 1h
        labels: {severity: warning}
        annotations:
          summary: Member {{ $labels.instance }} could not restore a snapshot, and rebuilt from the log.
          action: The log says what was lost. Events keep their ids if the service may read the alerts topic.
