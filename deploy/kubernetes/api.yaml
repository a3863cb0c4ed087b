# The replicas that clients call. They run streaming solves, and leave jobs to the workers.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pursuit-api
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: api}
    spec:
      automountServiceAccountToken: false
      # Otherwise the service named "pursuit" would add variables that begin with PURSUIT_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: api}
      containers:
        - name: server
          image: pursuit
          args:
            - --no-jobs
            # The kubelet's gRPC probes cannot speak TLS, so a gateway or a mesh must end it.
            - --insecure
            - --tokens=/etc/pursuit/tokens
            - --grace=20s
            - --max-array-cache=8G
            # The service balances connections, so a client would otherwise stay with one pod.
            - --max-connection-age=2m
            - --http-name=pursuit
            - --http-name=pursuit.$(NAMESPACE)
            - --http-name=pursuit.$(NAMESPACE).svc
            - --http-name=pursuit.$(NAMESPACE).svc.cluster.local
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - name: PURSUIT_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: pursuit, key: database-url}
            # The limits below set the workers, the threads of a solve and the memory budgets.
            - name: PURSUIT_CORES
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
            - name: PURSUIT_MEMORY_BYTES
              valueFrom:
                resourceFieldRef: {resource: limits.memory}
          resources:
            requests: {cpu: "2", memory: 4Gi, ephemeral-storage: 10Gi}
            limits: {cpu: "2", memory: 4Gi}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          # The first start of a release may migrate the database.
          startupProbe: {grpc: {port: 50051}, periodSeconds: 2, failureThreshold: 150}
          readinessProbe: {grpc: {port: 50051}, periodSeconds: 5, timeoutSeconds: 3}
          livenessProbe: {grpc: {port: 50051}, timeoutSeconds: 5, failureThreshold: 6}
          lifecycle:
            # New calls still come until the service's endpoints have caught up.
            preStop: {exec: {command: [sleep, "5"]}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tokens, mountPath: /etc/pursuit, readOnly: true}
            - {name: array-cache, mountPath: /var/tmp}
      volumes:
        - name: tokens
          secret:
            secretName: pursuit
            defaultMode: 0440
            items: [{key: tokens, path: tokens}]
        - name: array-cache
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: pursuit
spec:
  selector: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: api}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: kubernetes.io/h2c}
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pursuit-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: api}
