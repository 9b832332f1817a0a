# A campaign in eight shards, which share a volume. docs/campaigns.md has the commands.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fbrs-campaign
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: fbrs-campaign
spec:
  completionMode: Indexed
  # As in --shard below.
  completions: 8
  parallelism: 8
  # A pod that is replaced goes on from its file of results.
  backoffLimitPerIndex: 3
  podReplacementPolicy: Failed
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # Some runs have failed, and would again. The other shards go on.
      - action: FailIndex
        onExitCodes: {operator: In, values: [1]}
      # Bad input.
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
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
          # Point this at the image that you pushed.
          image: fbrs:0.2.0
          args:
            - campaign
            - /work/controller/controller.toml
            - --runs=10000
            - --seed=1
            - --shard=$(JOB_COMPLETION_INDEX)/8
            - --results=/work/results/shard-$(JOB_COMPLETION_INDEX).jsonl
          # With the static CPU manager, no other pod then disturbs the step times.
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 1Gi}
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
