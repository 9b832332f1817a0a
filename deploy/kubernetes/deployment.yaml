apiVersion: apps/v1
kind: Deployment
metadata:
  name: fbrs
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: fbrs}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: fbrs}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service named fbrs would put FBRS_* variables of its own into the pod.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: fbrs}
      containers:
        - name: fbrs
          image: fbrs
          env:
            - {name: FBRS_CONTROLLERS, value: /controllers}
            - {name: FBRS_TOKEN_FILE, value: /secrets/token}
            - {name: FBRS_MAX_MEMORY, value: "512"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          # Whole CPUs, with requests equal to limits: the static CPU manager then grants cores of its own.
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 1Gi}
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 2
          livenessProbe:
            grpc: {port: 50051}
            periodSeconds: 10
          lifecycle:
            # Time to leave the Service first, so that a rig which fails over does not land here again.
            # The sleep action needs Kubernetes 1.30.
            preStop:
              sleep: {seconds: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: controllers, mountPath: /controllers, readOnly: true}
            - {name: token, mountPath: /secrets, readOnly: true}
      volumes:
        - name: controllers
          configMap: {name: fbrs-controllers}
        - name: token
          secret: {secretName: fbrs-token}
