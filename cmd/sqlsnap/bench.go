package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"github.com/fatih/color"
	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/bench"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func newBench(ui *ui) *cobra.Command {
	src := &source{ui: ui, anyKind: true}
	var tests int
	var budget time.Duration
	cmd := &cobra.Command{
		Use:   "bench [DIR|DB|FILE.sql]",
		Short: "Time each way of getting a clean database",
		Long: `Time each way of giving a test a clean database, on your own schema. One sample
is: get the database, run a first statement, release it. Each way is first
checked to give the template's schema and rows, also after a write.`,
		Example: `  sqlsnap bench
  sqlsnap bench template.db --tests 20000`,
		RunE: src.run(func(ctx context.Context, plan *migrator.Plan) error {
			if tests < 1 || tests > 100_000_000 {
				return fault.Usage("--tests %d is outside the limit of 1 to 100,000,000", tests).Fix("give the number of tests in your suite")
			}
			ui.warn(plan.Warnings)
			ui.note("timing %s…", describe(plan))
			report, err := bench.Run(ctx, plan, tests, budget)
			if err == nil && !ui.document(benchDocument{Report: report, Dir: plan.Dir()}) {
				printBench(ui, report)
			}
			return err
		}),
	}
	cmd.Flags().IntVar(&tests, "tests", 5000, "project the cost of a suite of `N` tests")
	cmd.Flags().DurationVar(&budget, "time", 2*time.Second, "measure for about this `TIME`")
	src.bindSeed(cmd)
	src.bind(cmd)
	return cmd
}

type benchDocument struct {
	*bench.Report
	Dir string `json:"dir"`
}

func printBench(ui *ui, r *bench.Report) {
	const row = "%-12s %8s %8s %8s %11s  %-7s %-8s %s\n"
	ui.printf("%s, %d KiB; each sample runs %.70s\n\n", fault.Count(r.Objects, "schema object"), r.Bytes>>10, inertLine(r.Statement))
	ui.printf("%s\n", ui.paint(os.Stdout, strings.TrimSpace(fmt.Sprintf(row, "strategy", "median", "p95", "speed-up", fault.Count(r.Tests, "test"), "commits", "parallel", "log scale")), color.Bold))
	fastest, slowest := math.Inf(1), 0.0
	for _, s := range r.Strategies {
		fastest, slowest = min(fastest, float64(s.Median)), max(slowest, float64(s.Median))
	}
	yes := map[bool]string{true: "yes", false: "no"}
	for _, s := range r.Strategies {
		bar, shade := 1+int(math.Round(13*math.Log(float64(s.Median)/fastest)/max(1, math.Log(slowest/fastest)))), color.FgYellow
		if s.RealCommits && s.Parallel {
			shade = color.FgGreen
		}
		ui.printf(row, s.Name, duration(s.Median), duration(s.P95), speedup(s.Speedup), duration(s.Total),
			yes[s.RealCommits], yes[s.Parallel], ui.paint(os.Stdout, strings.Repeat("█", bar), shade))
	}
	ui.printf("\nSpeed-up is over schema-exec. The backup API's copy alone, the figure usually\nquoted, takes %s; it leaves out the schema parse at the first statement.\n", duration(r.BackupCopy))
	for _, s := range r.Skipped {
		ui.printf("%s was not timed: %s\n", s.Name, inertLine(s.Reason))
	}
}

func speedup(ratio float64) string {
	switch {
	case ratio == 0:
		return "-"
	case ratio >= 10:
		return fmt.Sprintf("%.0f×", ratio)
	}
	return fmt.Sprintf("%.2g×", ratio)
}
