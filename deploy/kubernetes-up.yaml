# All in one pod, with no broker. Use this or kubernetes.yaml. Replace the image's name, then:
#   kubectl create configmap atp --from-file=plant.toml
#   kubectl create secret generic atp --from-env-file=atp.env
# atp.env holds ATP_CONSOLE__TOKEN, and the secrets of the API's tokens.
# The bus and the store are files on the volume, which must be a block device, never NFS.
# The probes expect the default ports, and no console.host or monitoring.host in plant.toml.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: atp
spec:
  serviceName: atp
  replicas: 1 # another would have a store of its own, and promise the same units again
  selector:
    matchLabels: { app: atp }
  template:
    metadata:
      labels: { app: atp }
    spec:
      securityContext: { fsGroup: 10001 }
      containers:
        - name: up
          image: atp-sidecar:0.1.0
          args: [up]
          envFrom: [{ secretRef: { name: atp } }]
          env:
            - { name: ATP_FALLBACK_BUS__URL, value: "sqlite:////var/lib/atp/atp-bus.db" }
            - { name: ATP_FALLBACK_STORE__URL, value: "sqlite:////var/lib/atp/atp.db" }
            - { name: ATP_FALLBACK_CONSOLE__HOST, value: 0.0.0.0 }
            - { name: ATP_FALLBACK_MONITORING__HOST, value: 0.0.0.0 }
            - { name: MPLCONFIGDIR, value: /tmp/matplotlib }
          ports:
            - { name: web, containerPort: 9466 }
            # Have Prometheus scrape these three. An annotation can name only one.
            - { name: metrics-serve, containerPort: 9464 }
            - { name: metrics-planner, containerPort: 9465 }
            - { name: metrics-api, containerPort: 9469 }
          readinessProbe:
            httpGet: { path: /healthz, port: web }
          livenessProbe:
            httpGet: { path: /livez, port: metrics-serve }
            initialDelaySeconds: 20
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 4Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: settings, mountPath: /etc/atp, readOnly: true }
            - { name: state, mountPath: /var/lib/atp }
            - { name: scratch, mountPath: /tmp }
      volumes: [{ name: settings, configMap: { name: atp } }, { name: scratch, emptyDir: {} }]
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 10Gi } }
---
apiVersion: v1
kind: Service
metadata:
  name: atp
spec:
  selector: { app: atp }
  ports: [{ name: web, port: 9466, targetPort: web }]
