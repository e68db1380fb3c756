# The connector as a sidecar of your ERP adapter (Kubernetes 1.29 or newer), and the planner, the
# console and the HTTP API apart.
# Replace both image names, then create the settings and the secret:
#   kubectl create configmap atp --from-file=plant.toml
#   kubectl create secret generic atp --from-env-file=atp.env   # ATP_BUS__URL, ATP_STORE__URL
# For the console, put ATP_CONSOLE__TOKEN in atp.env too. Then open it through
#   kubectl port-forward deploy/atp-console 9466
# For the API, at http://atp-api:9468, put its tokens' secrets there. It does not start without one,
# so leave out the last two objects if you have no use for it.
# Pods share no disk, so the store must be PostgreSQL or Redis, and the bus a broker.
# The probes expect the default monitoring ports, and no monitoring.host in plant.toml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: erp-adapter
spec:
  replicas: 2 # one connector is active, and the other stands by
  selector:
    matchLabels: { app: erp-adapter }
  template:
    metadata:
      labels: { app: erp-adapter }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      initContainers:
        - name: atp
          image: atp-sidecar:0.1.0
          restartPolicy: Always # makes it a sidecar, which stops after the adapter
          args: [serve]
          envFrom: [{ secretRef: { name: atp } }]
          env: [{ name: ATP_FALLBACK_MONITORING__HOST, value: 0.0.0.0 }]
          ports: [{ name: monitoring, containerPort: 9464 }]
          # No readiness probe: while this waits for a server, the adapter must stay ready.
          livenessProbe:
            httpGet: { path: /livez, port: monitoring }
            initialDelaySeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 2Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts: [{ name: settings, mountPath: /etc/atp, readOnly: true }]
      containers:
        - name: adapter
          image: your-erp-adapter:1
      volumes: [{ name: settings, configMap: { name: atp } }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: atp-planner
spec:
  replicas: 1
  selector:
    matchLabels: { app: atp-planner }
  template:
    metadata:
      labels: { app: atp-planner }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9465" }
    spec:
      containers:
        - name: planner
          image: atp-sidecar:0.1.0
          args: [planner]
          envFrom: [{ secretRef: { name: atp } }]
          env: [{ name: ATP_FALLBACK_MONITORING__HOST, value: 0.0.0.0 }]
          ports: [{ name: monitoring, containerPort: 9465 }]
          readinessProbe:
            httpGet: { path: /readyz, port: monitoring }
          livenessProbe:
            httpGet: { path: /livez, port: monitoring }
            initialDelaySeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts: [{ name: settings, mountPath: /etc/atp, readOnly: true }]
      volumes: [{ name: settings, configMap: { name: atp } }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: atp-console
spec:
  replicas: 1
  selector:
    matchLabels: { app: atp-console }
  template:
    metadata:
      labels: { app: atp-console }
    spec:
      containers:
        - name: console
          image: atp-sidecar:0.1.0
          args: [console]
          envFrom: [{ secretRef: { name: atp } }]
          env:
            - { name: ATP_FALLBACK_CONSOLE__HOST, value: 0.0.0.0 }
            - { name: MPLCONFIGDIR, value: /tmp/matplotlib }
          ports: [{ name: web, containerPort: 9466 }]
          readinessProbe:
            httpGet: { path: /healthz, port: web }
          livenessProbe:
            httpGet: { path: /healthz, port: web }
            initialDelaySeconds: 20
            failureThreshold: 6
          resources:
            requests: { cpu: 100m, memory: 384Mi }
            limits: { memory: 1Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: settings, mountPath: /etc/atp, readOnly: true }
            - { name: scratch, mountPath: /tmp }
            - { name: cache, mountPath: /var/lib/atp }
      volumes:
        - { name: settings, configMap: { name: atp } }
        - { name: scratch, emptyDir: {} }
        # It outlives the container. To outlive the pod, make it a claim that user 10001 can write.
        - { name: cache, emptyDir: {} }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: atp-api
spec:
  replicas: 2
  selector:
    matchLabels: { app: atp-api }
  template:
    metadata:
      labels: { app: atp-api }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9469" }
    spec:
      containers:
        - name: api
          image: atp-sidecar:0.1.0
          args: [api]
          envFrom: [{ secretRef: { name: atp } }]
          env:
            - { name: ATP_FALLBACK_API__HOST, value: 0.0.0.0 }
            - { name: ATP_FALLBACK_MONITORING__HOST, value: 0.0.0.0 }
          ports: [{ name: web, containerPort: 9468 }, { name: monitoring, containerPort: 9469 }]
          # This port's /healthz asks no server, so in an outage a client is told what is wrong.
          readinessProbe:
            httpGet: { path: /healthz, port: web }
          livenessProbe:
            httpGet: { path: /healthz, port: web }
            initialDelaySeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts: [{ name: settings, mountPath: /etc/atp, readOnly: true }]
      volumes: [{ name: settings, configMap: { name: atp } }]
---
apiVersion: v1
kind: Service
metadata:
  name: atp-api
spec:
  selector: { app: atp-api }
  ports: [{ name: web, port: 9468, targetPort: web }]
