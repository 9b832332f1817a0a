# Scales on the cores that the open loops need. docs/deploy.md gives the adapter rule that exposes the metric.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: fbrs
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: fbrs}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Pods
      pods:
        metric: {name: fbrs_load_cores}
        # Half of what a pod admits, so that one can take over another's loops.
        target: {type: AverageValue, averageValue: 800m}
  behavior:
    scaleDown:
      # Removing a pod makes its loops fail over, so do it seldom.
      stabilizationWindowSeconds: 1800
      policies:
        - {type: Pods, value: 1, periodSeconds: 600}
