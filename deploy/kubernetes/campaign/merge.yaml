# Sums up the shards once they have ended. It fails if a run has failed or is missing.
apiVersion: batch/v1
kind: Job
metadata:
  name: fbrs-campaign-merge
spec:
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: fbrs
          image: fbrs:0.2.0
          command: [sh, -c]
          args:
            - >-
              fbrs campaign /work/controller/controller.toml --merge /work/results/shard-*.jsonl
              --json --report /work/results/campaign.html --junit /work/results/campaign.xml
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: controller, mountPath: /work/controller, readOnly: true}
            - {name: results, mountPath: /work/results}
      volumes:
        - name: controller
          configMap: {name: fbrs-campaign}
        - name: results
          persistentVolumeClaim: {claimName: fbrs-campaign}
