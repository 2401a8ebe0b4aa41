package main

import "testing"

func TestValuesByNameAreThoseInOrder(t *testing.T) {
	workspace(t, "t.csv", "dose,ward,age,y\n1,east,30,2\n2,west,41,1\n4,east,25,6\n3,north,60,0\n5,west,33,4\n2,north,51,3\n",
		"weights", "1\n0\n0\n3\n2\n", "weights.csv", "name,weight\nward=west,3\nAGE,2\nward,0\n",
		"lower", "-inf\n-inf\n-inf\n-inf\n0\n", "lower.csv", "age\t0\n",
		"upper", "0.1\ninf\ninf\ninf\ninf\n", "upper.csv", ",0\ndose,0.1\nward,inf\n",
		"groups", "a\nb\nb\nb\na\n", "groups.csv", "column,group\ndose,x\nage,x\n",
		"typo.csv", "dose,1\nwart,2\n", "twice.csv", "dose,1\ndose,2\n", "word.csv", "dose,1\nage,much\n")
	const data = "-data t.csv -intercept -tol 1e-10 "
	for flags, file := range map[string]string{"-l1 0.2 -penalty-weights ": "weights", "-l2 0.1 -lower ": "lower", "-l2 0.1 -upper ": "upper", "-group 0.1 -groups ": "groups"} {
		wantSame(t, file, solved(t, data+flags+file+".csv"), solved(t, data+flags+file))
	}
	gpusolve(t, data+"-lower typo.csv").want(1, "typo.csv: line 2", `no column "wart"`, `the nearest is "ward"`)
	gpusolve(t, data+"-lower twice.csv").want(1, "twice.csv: line 2", "named twice")
	gpusolve(t, data+"-lower word.csv").want(1, "word.csv: line 2", `"much" is not a number`)
}
