apiVersion: apps/v1
kind: Deployment
metadata:
  name: lisa-alerts
spec:
  # One member searches a stream; the other is its spare. All state is in Kafka, so there is no volume.
  replicas: 2
  # An older release cannot read a newer one's snapshots, so the two must not share the group.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: lisa-alerts}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lisa-alerts}
    spec:
      # Links to the Service would arrive as LISA_ALERTS_* variables, and be read as settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lisa-alerts}
      containers:
        - name: lisa-alerts
          image: lisa-alerts:0.3.0
          command: [lisa-alerts, serve, --config, /etc/lisa-alerts/settings.toml]
          ports:
            - {name: http, containerPort: 8000}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "2", memory: 2Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 24
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          # A failed delivery also fails /healthz. Ten minutes let a broker come back without a restart.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 20
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/lisa-alerts, readOnly: true}
            - {name: secrets, mountPath: /etc/lisa-secrets, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: settings
          configMap: {name: lisa-alerts}
        - name: secrets
          secret: {secretName: lisa-alerts-kafka}
        - name: scratch
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lisa-alerts
spec:
  minAvailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lisa-alerts}
