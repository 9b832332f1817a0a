apiVersion: v1
kind: Service
metadata:
  name: fbrs
  labels: {app.kubernetes.io/name: fbrs}
spec:
  selector: {app.kubernetes.io/name: fbrs}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
